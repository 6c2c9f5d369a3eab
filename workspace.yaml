load_from:
  - python_module:
      module_name: pjm_settle_orchestration.workspace
      location_name: pjm_settle
