"""The working-set driver that all sparse regression models share."""
