site_name: gsgsvd
site_description: Sparse correspondence analysis on NumPy, PyTorch and CuPy
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: "*.py"
use_directory_urls: false
validation:
  anchors: warn
nav:
  - A first survey: index.md
  - A real analysis: self-scale.md
  - Choosing the analysis: choosing.md
  - Choosing the sparsity: sparsity.md
  - The four correspondence analyses: analyses.md
  - Numbers beside categories: mixed.md
  - Two tables: two-tables.md
  - From PLINK files to genes: genotypes.md
  - Is it more than chance?: chance.md
  - From components to conclusions: conclusions.md
  - Recoding answers: recoding.md
  - New rows and supplementary variables: projection.md
  - Plots and the report: plots.md
  - GPUs, pipelines and large data: scale.md
  - The command line: command-line.md
  - Reading files: reading.md
  - Saved models: saved-models.md
  - The method: method.md
  - The paper's figures: paper.md
  - Names in other packages: names.md
  - Performance: performance.md
  - Glossary: glossary.md
  - API reference: api.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/completed_docstrings.py]
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            show_source: false
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            heading_level: 3
