table_name: alerts
schema: main
sql: null
uuid: cd265e29-75e9-514a-bbd7-196088343bf0
database_uuid: 486e0b6c-7108-58a4-9150-1e247fc91fa0
metrics: []
columns:
- {column_name: source, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: disease, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: name, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: level, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: as_of, type: DATE, is_dttm: true, groupby: true, filterable: true}
- {column_name: rank, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: kind, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: cases_last_week, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
version: 1.0.0
