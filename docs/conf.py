"""Sphinx settings. Build with: python -m sphinx -W docs docs/_build"""

from importlib.metadata import version as installed

project, author, release = "gammapy-liv", "The gammapy-liv developers", installed("gammapy-liv")
copyright = author
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
default_role = "py:obj"
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
html_theme_options = {"page_width": "1100px"}
