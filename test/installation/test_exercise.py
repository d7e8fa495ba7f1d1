"""What `ciao-star compile` runs must leave no kernel for a start."""

import subprocess
import sys
from pathlib import Path

TOP = Path(__file__).parents[2]

# In a process of its own, since other tests load kernels too. Prints those that Python names, and that have not run.
LEFT_OUT = """
import ast, pathlib, sys
from ciao_star_ros.installation.exercise import PARTS

def names(node):
    if isinstance(node, ast.Name):
        yield node.id
    for child in ast.iter_child_nodes(node):
        marks = {getattr(mark, "id", "") for mark in getattr(child, "decorator_list", ())}
        if not marks & {"kernel", "leaf", "inlined"}:
            yield from names(child)

for run in PARTS.values():
    run()
for file in pathlib.Path("ciao_star_ros").rglob("*.py"):
    text, module = file.read_text(), sys.modules.get(".".join(file.with_suffix("").parts))
    if module:
        for name in set(names(ast.parse(text))):
            if getattr(vars(module).get(name), "signatures", None) == []:
                print(file, name)
    elif "jit import" in text:
        print(file)
"""


def test_each_kernel_that_python_calls_is_reached():
    done = subprocess.run([sys.executable, "-c", LEFT_OUT], cwd=TOP, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
