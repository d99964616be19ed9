dashboard_title: 'epiduck: this week'
slug: epiduck
published: true
uuid: 4a856e3c-ac32-5b04-92b0-40796fb09978
position:
  DASHBOARD_VERSION_KEY: v2
  ROOT_ID:
    id: ROOT_ID
    type: ROOT
    children: [GRID_ID]
  GRID_ID:
    id: GRID_ID
    type: GRID
    children: [ROW-0, ROW-1, ROW-2]
    parents: [ROOT_ID]
  ROW-0:
    id: ROW-0
    type: ROW
    children: [CHART-6]
    parents: [ROOT_ID, GRID_ID]
    meta: {background: BACKGROUND_TRANSPARENT}
  ROW-1:
    id: ROW-1
    type: ROW
    children: [CHART-1, CHART-2, CHART-3]
    parents: [ROOT_ID, GRID_ID]
    meta: {background: BACKGROUND_TRANSPARENT}
  ROW-2:
    id: ROW-2
    type: ROW
    children: [CHART-4, CHART-5]
    parents: [ROOT_ID, GRID_ID]
    meta: {background: BACKGROUND_TRANSPARENT}
  CHART-1:
    id: CHART-1
    type: CHART
    children: []
    parents: [ROOT_ID, GRID_ID, ROW-1]
    meta: {chartId: 1, uuid: ab2453cb-47c0-5b53-9ddf-a57f24073a21, width: 3, height: 40}
  CHART-2:
    id: CHART-2
    type: CHART
    children: []
    parents: [ROOT_ID, GRID_ID, ROW-1]
    meta: {chartId: 2, uuid: 7ab03150-4915-59d9-8dc7-52a025ea3527, width: 5, height: 40}
  CHART-3:
    id: CHART-3
    type: CHART
    children: []
    parents: [ROOT_ID, GRID_ID, ROW-1]
    meta: {chartId: 3, uuid: b0e0b19d-40d7-56ec-afa7-50f1184997ac, width: 4, height: 40}
  CHART-4:
    id: CHART-4
    type: CHART
    children: []
    parents: [ROOT_ID, GRID_ID, ROW-2]
    meta: {chartId: 4, uuid: acc017ab-730a-58ec-93cd-d9aa901df20a, width: 8, height: 90}
  CHART-5:
    id: CHART-5
    type: CHART
    children: []
    parents: [ROOT_ID, GRID_ID, ROW-2]
    meta: {chartId: 5, uuid: b446a487-c5af-575d-9934-533b83f77af9, width: 4, height: 90}
  CHART-6:
    id: CHART-6
    type: CHART
    children: []
    parents: [ROOT_ID, GRID_ID, ROW-0]
    meta: {chartId: 6, uuid: 644add7e-9812-5eaa-8aac-b6f06e4cd1e7, width: 12, height: 40}
metadata:
  label_colors: {reported so far: '#555555', corrected for delay: '#0072b2', '50.0%': '#0072b2', '2.5%': '#9ecae1', '97.5%': '#9ecae1'}
  native_filter_configuration:
  - id: NATIVE_FILTER-source
    type: NATIVE_FILTER
    name: Source
    filterType: filter_select
    targets:
    - datasetUuid: 0e9d01d6-5ca6-5963-aa11-baedbcf160e5
      column: {name: source}
    controlValues: {multiSelect: false, enableEmptyFilter: true}
    defaultDataMask:
      extraFormData:
        filters:
        - col: source
          op: IN
          val: [srag]
      filterState:
        value: [srag]
    cascadeParentIds: []
    scope:
      rootPath: [ROOT_ID]
      excluded: []
  - id: NATIVE_FILTER-disease
    type: NATIVE_FILTER
    name: Disease
    filterType: filter_select
    targets:
    - datasetUuid: 0e9d01d6-5ca6-5963-aa11-baedbcf160e5
      column: {name: disease}
    controlValues: {multiSelect: false, enableEmptyFilter: true}
    defaultDataMask:
      extraFormData:
        filters:
        - col: disease
          op: IN
          val: [sari]
      filterState:
        value: [sari]
    cascadeParentIds: []
    scope:
      rootPath: [ROOT_ID]
      excluded: []
version: 1.0.0
