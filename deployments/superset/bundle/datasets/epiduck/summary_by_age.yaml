table_name: summary_by_age
schema: main
sql: null
uuid: b8606570-aaeb-57d8-8a6b-d4928c862a2a
database_uuid: 486e0b6c-7108-58a4-9150-1e247fc91fa0
metrics: []
columns:
- {column_name: source, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: disease, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: name, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: level, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: age_group, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: epi_week_cases, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: epi_week_corrected, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
version: 1.0.0
