"""Build the two examples: python setup.py build_ext --inplace"""

from Cython.Build import cythonize
from setuptools import Extension, setup

import vmip

include = [vmip.get_include()]
setup(
    ext_modules=[
        Extension("isotonic", ["isotonic.c"], include_dirs=include),
        *cythonize([Extension("spikes", ["spikes.pyx"], include_dirs=include)], build_dir="build"),
    ]
)
