"""The Dagster pipeline. Installed as `ccmlbp_pipelines`, so its own imports are relative."""
