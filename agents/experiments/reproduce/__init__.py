"""The papers' experiments. Each paper is a module with ``run(lab)``."""

#: The longest first, so that the cores end together.
PAPERS = ("bi", "zhang", "huang", "el-ghmary", "khan", "yu", "gu", "topcuoglu")
