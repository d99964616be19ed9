slice_name: By age
viz_type: echarts_timeseries_bar
uuid: b0e0b19d-40d7-56ec-afa7-50f1184997ac
dataset_uuid: b8606570-aaeb-57d8-8a6b-d4928c862a2a
params:
  viz_type: echarts_timeseries_bar
  x_axis: age_group
  metrics:
  - {expressionType: SQL, sqlExpression: 'max(coalesce(epi_week_corrected, epi_week_cases))', label: cases last week}
  adhoc_filters:
  - {expressionType: SQL, clause: WHERE, sqlExpression: level = 'country'}
  y_axis_format: ',.0f'
  show_legend: false
version: 1.0.0
