"""The export as function files for MATLAB and Octave, within the subset that MATLAB Coder compiles."""
