"""The catalogue of block types: built-in classes, ready-made subsystems and plug-ins."""

from .catalogue import PluginError, families, find, load_plugin, plugin_files, type_names, variant

__all__ = ["PluginError", "families", "find", "load_plugin", "plugin_files", "type_names", "variant"]
