load_from:
  - python_module: {module_name: ccmlbp_pipelines.location, location_name: ccmlbp}
