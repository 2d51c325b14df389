"""Build the package from the metadata in settings.ini."""

import shutil
from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

HERE = Path(__file__).parent
parser = ConfigParser(interpolation=None)
parser.read(HERE / "settings.ini", encoding="utf-8")
settings = parser["DEFAULT"]


class BuildWithNotebooks(build_py):
    """Put the notebooks in the wheel, for `cpdiv course`, and leave nbdev's index out."""

    def run(self):
        if self.editable_mode:  # the checkout serves as it is
            return
        package = Path(self.build_lib) / "cpdiv"
        shutil.rmtree(package, ignore_errors=True)  # an earlier build may hold deleted files
        super().run()
        (package / "_modidx.py").unlink(missing_ok=True)
        unwanted = shutil.ignore_patterns("_*", ".*")
        shutil.copytree(HERE / "nbs", package / "_notebooks", ignore=unwanted)


setup(
    cmdclass={"build_py": BuildWithNotebooks},
    name=settings["lib_name"],
    version=settings["version"],
    description=settings["description"],
    long_description=(HERE / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    author=settings["author"],
    license_expression=settings["license"],
    keywords=settings["keywords"].split(),
    python_requires=">=" + settings["min_python"],
    packages=find_packages(include=["cpdiv", "cpdiv.*"]),
    package_data={"cpdiv": ["py.typed", "interface/report/*.html"], "cpdiv.datasets": ["*.csv"]},
    install_requires=settings["requirements"].split(),
    extras_require={
        key.removeprefix("extra_"): value.split()
        for key, value in settings.items()
        if key.startswith("extra_")
    },
    entry_points={"console_scripts": settings["console_scripts"].split()},
)
