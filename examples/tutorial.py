"""Run docs/tutorial.md, and save its picture."""

import re
from pathlib import Path

page, names = Path(__file__).parents[1] / "docs/tutorial.md", {}
exec("".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)), names)
names["figure"].savefig("tutorial.png", dpi=90)
