table_name: region_summary
schema: main
sql: null
uuid: 0e9d01d6-5ca6-5963-aa11-baedbcf160e5
database_uuid: 486e0b6c-7108-58a4-9150-1e247fc91fa0
metrics: []
columns:
- {column_name: source, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: disease, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: name, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: level, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: epi_week_end, type: DATE, is_dttm: true, groupby: true, filterable: true}
- {column_name: recent_trend, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: trend, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: intensity, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: p_rising, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: rt, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: epi_week_cases, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: epi_week_corrected, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: epi_week_per_100k, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: forecast_cases, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: forecast_flag, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: is_simulated, type: BOOLEAN, is_dttm: false, groupby: true, filterable: true}
version: 1.0.0
