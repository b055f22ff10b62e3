from tests.outputs.writers import inputs, made_inputs  # noqa: F401
