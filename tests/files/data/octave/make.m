% Writes the files beside it. Run in this folder: octave --no-gui make.m
% Octave 7.3 wrote those that are kept. tests/files/formats/test_octave.py has the same values.
1;

function handle = local_handle()
  handle = @local_handle;
end

save_header_format_string(["# Created by Octave " version()]);

A = [1.5 -2 0; 0.1 4 300];
Z = A + 1i * [0 1 2; -3 0.2 5];
N = reshape(1:12, 2, 3, 2);

% What every format can hold
plain.real_scalar = 0.1;
plain.complex_scalar = 1 - 2i;
plain.real_matrix = A;
plain.complex_matrix = Z;
plain.range = 1:2:6;
plain.falling_range = 0.3:-0.1:0;
plain.diagonal = 2 * eye(2, 3);
plain.complex_diagonal = diag([1i 2]);
plain.column_permutation = eye(3)(:, [2 3 1]);
plain.row_permutation = eye(3)([2 3 1], :);
plain.found = find([0 1 1 0 1]);
plain.sparse_real = sparse(A);
plain.sparse_complex = sparse(Z);

rich = plain;
rich.single_scalar = single(0.5);
rich.single_complex_scalar = single(1 - 2i);
rich.single_matrix = single(A);
rich.single_complex_matrix = single(Z);
rich.single_diagonal = single(diag([1 2]));
rich.single_complex_diagonal = single(diag([1i 2]));
rich.real_array = N / 4;
rich.complex_array = N * (1 - 2i);
rich.bool_scalar = true;
rich.bool_matrix = A > 1;
rich.sparse_bool = sparse(A > 1);
rich.sparse_zeros = sparse(2, 3);
for kind = {"int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"}
  rich.([kind{1} "_scalar"]) = cast(7, kind{1});
  rich.([kind{1} "_array"]) = cast(N - 3, kind{1});
end
rich.cells = {A, 2 * A; 3 * A, 4 * A};
rich.records = struct("H", {A, -A});
rich.nested.inner.H = Z;

save -v4 v4.mat -struct plain
save -v6 v6.mat -struct rich
save -v7 v7.mat -struct rich
save -text text.txt -struct rich
save -zip -text text.txt.gz -struct rich
save -binary binary.bin -struct rich
save -float-binary float_binary.bin -struct rich
save -zip -binary binary.bin.gz -struct rich
% Octave fails to write these two types to HDF5.
rich = rmfield(rich, {"single_complex_matrix", "single_complex_diagonal"});
save -hdf5 hdf5.h5 -struct rich
save -float-hdf5 float_hdf5.h5 -struct rich
save -ascii ascii.txt A
save -ascii -double -tabs ascii_tabs.txt A

% HDF5 spends kilobytes on each variable.
gzip({"hdf5.h5", "float_hdf5.h5"});
delete hdf5.h5 float_hdf5.h5

% Values that hold others, or look as if they did, around the true H and last
H = [1 2; 3 4];
captures = @(s) s * H;
twice = @(s) captures(s) + A;
H = [0.1 0.2; 0.3 0.4];
note = "für\r\n\r\n\r\n\r\n# name: H\n# type: scalar\n3\n";
rows_of_text = ["ab"; "cd"];
pages_of_text = repmat("a", [2 1 2]);
no_text = "";
named = @sin;
local = local_handle();
warning off
formula = inline("x + 1");
mixed = {captures, "x", {}};
global last
last = 5;
names = {"H", "captures", "twice", "note", "rows_of_text", "pages_of_text", "no_text", ...
         "named", "local", "formula", "mixed", "last"};
save("-text", "handles.txt", names{:});
save("-binary", "handles.bin", names{:});
