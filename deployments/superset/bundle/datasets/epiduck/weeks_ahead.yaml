table_name: weeks_ahead
schema: null
sql: select source, disease, name, level, method, target_date, value as cases, (100 * quantile)::varchar || '%' as quantile
  from forecasts inner join regions using (region_id) where method in ('nowcast', 'ensemble') and measure = 'cases' and target
  = 'week' and quantile in (0.025, 0.5, 0.975)
uuid: fc909534-e87f-5dd2-8b55-9629d54e922c
database_uuid: 486e0b6c-7108-58a4-9150-1e247fc91fa0
metrics: []
columns:
- {column_name: source, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: disease, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: name, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: level, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: method, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: target_date, type: DATE, is_dttm: true, groupby: true, filterable: true}
- {column_name: cases, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: quantile, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
version: 1.0.0
