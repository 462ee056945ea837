"""The SQL interface: functions declared as data, and the macros made from them."""
