"""The built-in markets. They reach the engine through entry points, as any plug-in does."""
