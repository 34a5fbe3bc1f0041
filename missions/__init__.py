"""The bundled missions, one TOML file each."""
