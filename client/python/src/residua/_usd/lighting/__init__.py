"""UsdLux."""
