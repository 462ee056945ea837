{#
    A generic dbt test for a model that holds the result of a duckforecast function. It fails if a series has
    status = 'error'. With include_warnings: true, it also fails if a series has status = 'warning'.
    On a model it reads the column named status. On a column it reads that column.
#}
{% test no_failed_series(model, column_name='status', include_warnings=false) %}
select *
from {{ model }}
where {{ column_name }} in ('error'{% if include_warnings %}, 'warning'{% endif %})
{% endtest %}
