"""Build the C example against the header of version 1, which lies in this folder."""

from setuptools import Extension, setup

setup(ext_modules=[Extension("isotonic", ["isotonic.c"], include_dirs=["."])])
