format_version: 1
datasets: datasets.yaml
models: models.yaml
