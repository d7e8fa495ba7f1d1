"""Build the packages of interfaces.yaml that are not installed, and print the folder to put on PYTHONPATH.

ROS's own generators write the code. Calling them and the compiler directly takes a few seconds for each package, where
colcon takes twenty.
"""

import contextlib
import fcntl
import hashlib
import importlib.util
import io
import json
import re
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import yaml

DEFINITIONS = Path(__file__).with_name("interfaces.yaml")
FOLDER = Path(__file__).resolve().parents[2] / "build" / "interfaces"
SUPPORTS = ["rosidl_typesupport_fastrtps_c", "rosidl_typesupport_introspection_c"]
USED = "action_msgs builtin_interfaces geometry_msgs nav_msgs service_msgs std_msgs unique_identifier_msgs".split()  # noqa: SIM905


def ros_prefix():
    """The folder that holds ROS's lib, include and share."""
    origin = Path(importlib.util.find_spec("rosidl_generator_c").origin)
    return next(folder for folder in origin.parents if (folder / "share" / "rosidl_generator_c").is_dir())


def generate(package, types, work):
    """Write the package's C and Python sources to `work / package`."""
    import rosidl_generator_c
    import rosidl_generator_py
    import rosidl_generator_type_description
    import rosidl_typesupport_c
    import rosidl_typesupport_fastrtps_c
    import rosidl_typesupport_introspection_c
    from rosidl_adapter import convert_to_idl

    share, out, names = ros_prefix() / "share", work / package, []
    for name, fields in types.items():
        file = Path(f"{name}.{name.partition('/')[0]}")
        (work / file).parent.mkdir(parents=True, exist_ok=True)
        (work / file).write_text(re.sub(r";\s*", "\n", fields) + "\n")
        convert_to_idl(work, package, file, work)
        names.append(name)

    def arguments(generator, output=out):
        templates = share / generator / "resource"
        for header in templates.glob("*visibility_control.h.in"):
            text = header.read_text().replace("@PROJECT_NAME@", package)
            (out / "msg").mkdir(parents=True, exist_ok=True)
            (out / "msg" / header.stem).write_text(text.replace("@PROJECT_NAME_UPPER@", package.upper()))
        values = {
            "package_name": package,
            "output_dir": str(output),
            "template_dir": str(templates),
            "idl_tuples": [f"{work}:{name}.idl" for name in names],
            "include_paths": [f"{used}:{share / used}" for used in USED],
            "target_dependencies": [],
        }
        if generator != "rosidl_generator_type_description":
            values["type_description_tuples"] = [f"{name}.idl:{out / name}.json" for name in names]
        (work / "arguments.json").write_text(json.dumps(values))
        return str(work / "arguments.json")

    rosidl_generator_type_description.generate_type_hash(arguments("rosidl_generator_type_description"))
    rosidl_generator_c.generate_c(arguments("rosidl_generator_c"))
    rosidl_typesupport_fastrtps_c.generate_typesupport_fastrtps_c(arguments(SUPPORTS[0]))
    rosidl_typesupport_introspection_c.generate_c(arguments(SUPPORTS[1], work / "introspection" / package))
    rosidl_typesupport_c.generate_c(arguments("rosidl_typesupport_c"), SUPPORTS)
    rosidl_generator_py.generate_py(arguments("rosidl_generator_py"), ["rosidl_typesupport_c"])


def build_package(package, types):
    work, prefix = FOLDER / "work" / package, ros_prefix()
    with contextlib.redirect_stdout(io.StringIO()):
        generate(package, types, work)
    out = FOLDER / "python" / package
    shutil.copytree(work / package, out, ignore=shutil.ignore_patterns("detail", "*.[ch]", "*.cpp", "*.json"))
    (out / "__init__.py").touch()

    folders = [work, work / "introspection", prefix / "include", *(prefix / "include").iterdir()]
    flags = [f"-I{folder}" for folder in (*folders, sysconfig.get_path("include"), np.get_include())]
    objects = []
    # One translation unit for each kind of source, as parsing the headers is most of the work.
    for kind, pattern, compiler in (("c", "*.c", "cc"), ("cpp", "*.cpp", "c++")):
        groups = {}
        for file in sorted(work.rglob(pattern)):
            groups.setdefault(file.stem if file.stem.endswith("description") else "rest", []).append(file)
        for name, files in groups.items():
            unit = work.with_name(f"{package}-{name}.{kind}")
            unit.write_text("".join(f'#include "{file}"\n' for file in files))
            objects.append(f"{unit}.o")
            subprocess.run([compiler, "-c", "-w", "-fPIC", *flags, unit, "-o", objects[-1]], check=True)

    kinds = ["rosidl_generator_c", "rosidl_generator_py", "rosidl_typesupport_c", *SUPPORTS]
    libraries = [f"-l{used}__{kind}" for used in USED for kind in kinds]
    libraries += ["-lrosidl_runtime_c", "-lrosidl_typesupport_c", "-lrosidl_typesupport_fastrtps_cpp", "-lfastcdr"]
    libraries += ["-lrcutils", *(f"-l{support}" for support in SUPPORTS)]
    first, second = (f"{package}__{support}" for support in SUPPORTS)
    subprocess.run(
        ["c++", "-shared", *objects, f"-L{prefix}/lib", *libraries, "-o", out / f"lib{first}.so"], check=True
    )
    (out / f"lib{second}.so").symlink_to(f"lib{first}.so")
    # ROS opens type supports by name. The extension loads both names first, so no library path need be set.
    extension = out / f"{package}_s__rosidl_typesupport_c.so"
    links = ["-Wl,--no-as-needed,-rpath,$ORIGIN", f"-L{out}", f"-l{first}", f"-l{second}"]
    subprocess.run(["cc", "-shared", *links, "-o", extension], check=True)


def build():
    """Build what is missing or out of date, and return the folder of the Python packages."""
    python = FOLDER / "python"
    packages = {}
    for name, types in yaml.safe_load(DEFINITIONS.read_text()).items():
        found = importlib.util.find_spec(name)
        if found is None or python in Path(found.origin or "").parents:
            packages[name] = types
    inputs = [Path(__file__).read_text(), packages, sys.version, str(ros_prefix()), np.__version__]
    stamp, digest = FOLDER / "stamp", hashlib.sha256(json.dumps(inputs).encode()).hexdigest()
    with open(DEFINITIONS) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not stamp.exists() or stamp.read_text() != digest:
            shutil.rmtree(FOLDER, ignore_errors=True)
            python.mkdir(parents=True)
            with ProcessPoolExecutor(2) as pool:
                list(pool.map(build_package, packages, packages.values()))
            shutil.rmtree(FOLDER / "work", ignore_errors=True)
            stamp.write_text(digest)
    return python


if __name__ == "__main__":
    if not (shutil.which("c++") and Path(sysconfig.get_path("include"), "Python.h").exists()):
        print("The tests of Nav2 and of trackers will be skipped: they need g++ and python3-dev.", file=sys.stderr)
    else:
        print(build())
