"""From UsdShade networks to the scene's graphs."""
