"""The papers' experiments. Each paper is a module with ``run(lab)``."""

#: The longest first, so that the cores end together.
PAPERS = ("zhang", "huang", "bi", "el-ghmary", "khan", "yu", "gu")
