title: lockdownlab
author: the lockdownlab contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", venv, pkg, data, tests, benchmarks, booktools, assignments]
bibtex_bibfiles: [book/references.bib]

repository:
  # While this is empty the address is taken from GitHub Actions, or else from a git remote on
  # GitHub. Pages need it for their Binder and Colab buttons.
  url: ""
  branch: main

execute:
  # booktools.site fills the cache, several notebooks at a time, before Sphinx reads a page.
  execute_notebooks: cache

html:
  favicon: book/_static/icon.svg
  extra_footer: Text under CC BY 4.0, code under the MIT licence.

sphinx:
  recursive_update: true
  local_extensions:
    booktools.site: .
  config:
    # Jupyter Book's own list, without Thebe, which calls on an outside host.
    extensions:
      - myst_nb
      - jupyter_book
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinxcontrib.bibtex
      - booktools.site
    slowest_first:
      [das2020-checks, barman2020, sardar2020, nadim2020-checks, das2020, five-lockdowns, karmakar2023,
       nadim2020, what-lockdown-did, barman2020-checks, sardar2020-checks, karmakar2023-checks]
    language: en
    html_theme_options: {navbar_persistent: [], use_fullscreen_button: false}
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [[claims.js, {defer: defer}]]
    html_show_copyright: false
    html_context: {default_mode: auto}
    myst_heading_anchors: 3
    myst_mathjax_classes: tex2jax_process|mathjax_process|math|cell_output
    mathjax3_config:
      tex:
        inlineMath: [["\\(", "\\)"], ["$", "$"]]
      options:
        # The menu's accessibility tools would be fetched from an outside host.
        enableMenu: false
    # Claims travel in a type of output that is not meant for showing.
    suppress_warnings: [mystnb.unknown_mime_type]
    nb_ipywidgets_js: {}
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    bibtex_default_style: plain
    autodoc_member_order: bysource
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    add_module_names: false
    default_role: code
    toc_object_entries_show_parents: hide
