"""The C++ inner loops. `core` is the extension module, built from src/."""
