slice_name: Cases by epidemiological week
viz_type: echarts_timeseries_line
uuid: 644add7e-9812-5eaa-8aac-b6f06e4cd1e7
dataset_uuid: f96174f5-8390-5e9c-8c5e-1a65ec8f452c
params:
  viz_type: echarts_timeseries_line
  x_axis: week_end
  metrics:
  - {expressionType: SQL, sqlExpression: 'max("count")', label: reported so far}
  - {expressionType: SQL, sqlExpression: max(corrected), label: corrected for delay}
  - {expressionType: SQL, sqlExpression: max(corrected_lower), label: '2.5%'}
  - {expressionType: SQL, sqlExpression: max(corrected_upper), label: '97.5%'}
  adhoc_filters:
  - {expressionType: SQL, clause: WHERE, sqlExpression: level = 'country'}
  y_axis_format: ',.0f'
  rich_tooltip: true
  showTooltipTotal: false
  showTooltipPercentage: false
version: 1.0.0
