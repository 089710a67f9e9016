from setuptools import Extension, setup

import vmip

setup(ext_modules=[Extension("checks", ["checks.cpp"], include_dirs=[vmip.get_include()])])
