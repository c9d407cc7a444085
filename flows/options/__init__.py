"""The options that commands and flows share, as plain values that JSON and TOML can hold."""
