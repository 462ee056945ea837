from tests.project.conftest import work

__all__ = ["work"]
