"""Each study is a whole procedure, usually one paper's: a TOML file in; a report, tables and a posterior out.

A study is a folder, here or in your own package. Its module has:

- ``Study``, the subclass of ``StudyFile`` that says what the TOML file may hold;
- ``run(study, report)``, which fits the models and fills the report;
- optionally ``example()``, the files of its demo by name, and ``GRID_DEFAULTS``, settings for the cells of a grid.

Beside the module lies ``template.toml``, which ``macrozoo init`` copies, and any other templates.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
