load_from:
  - python_module:
      module_name: pjm_settle.orchestration.graph.workspace
      location_name: pjm_settle
