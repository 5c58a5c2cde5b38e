"""The project file, and the copy of unsaved work that outlasts a crash. No Qt."""
