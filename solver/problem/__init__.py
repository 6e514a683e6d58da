"""What is to be solved: its keys, its domain and meshes, its file and its presets."""
