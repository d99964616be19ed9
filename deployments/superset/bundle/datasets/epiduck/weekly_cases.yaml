table_name: weekly_cases
schema: null
sql: select weeks.*, name, level from weekly_observations as weeks inner join regions using (region_id)
  inner join sources using (source) where measure = 'cases' and is_whole_week and week_end > last_date - 2 * 364
  and length(weeks.region_id) <= 5
uuid: f96174f5-8390-5e9c-8c5e-1a65ec8f452c
database_uuid: 486e0b6c-7108-58a4-9150-1e247fc91fa0
metrics: []
columns:
- {column_name: source, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: disease, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: name, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: level, type: VARCHAR, is_dttm: false, groupby: true, filterable: true}
- {column_name: epi_year, type: INTEGER, is_dttm: false, groupby: true, filterable: true}
- {column_name: epi_week, type: INTEGER, is_dttm: false, groupby: true, filterable: true}
- {column_name: week_end, type: DATE, is_dttm: true, groupby: true, filterable: true}
- {column_name: count, type: BIGINT, is_dttm: false, groupby: true, filterable: true}
- {column_name: corrected, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: corrected_lower, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: corrected_upper, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: per_100k, type: DOUBLE, is_dttm: false, groupby: true, filterable: true}
- {column_name: is_complete, type: BOOLEAN, is_dttm: false, groupby: true, filterable: true}
version: 1.0.0
