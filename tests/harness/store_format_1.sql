-- A store of format 1. Every later version must open it whole, so this file never changes.
PRAGMA application_id = 1364083248;
PRAGMA user_version = 1;
CREATE TABLE sweeps (id INTEGER PRIMARY KEY, provenance TEXT NOT NULL);
CREATE TABLE solvers (key TEXT PRIMARY KEY, name TEXT NOT NULL, options TEXT NOT NULL);
CREATE TABLE runs (
    solver_key TEXT NOT NULL REFERENCES solvers, case_key TEXT NOT NULL, sweep INTEGER NOT NULL REFERENCES sweeps,
    timeout REAL, solver TEXT NOT NULL, problem TEXT NOT NULL, n INTEGER NOT NULL, start TEXT NOT NULL,
    status TEXT NOT NULL, message TEXT, iterations INTEGER, evaluations INTEGER, cpu_time REAL, f REAL,
    grad_norm REAL, restarts INTEGER, skipped INTEGER, python_callbacks INTEGER, cpu TEXT, x TEXT, note TEXT
);
INSERT INTO sweeps VALUES (1, '{"command": "qnbench run", "numba": "0.68.0"}');
INSERT INTO sweeps VALUES (2, '{"command": "qnbench run --retry", "numba": "0.68.1"}');
INSERT INTO solvers VALUES ('s1', 'bfgs', '{"line_search": "wolfe"}');
INSERT INTO runs VALUES
    ('s1', 'c1', 1, 60.0, 'bfgs', 'p', 2, 'standard', 'converged', '', 5, 7, 1.5e-6, 0.3, 2e-5, 1, 2, 0, 'CPU A',
     '0.5 -1.0', 'a note'),
    ('s1', 'c2', 1, 60.0, 'bfgs', 'q', 100, 'x10', 'timeout', 'stopped at the limit of 60 s', NULL, NULL, NULL,
     NULL, NULL, NULL, NULL, 0, 'CPU A', '', ''),
    ('s1', 'c3', 1, 60.0, 'bfgs', 'r', 100, 'perturbed-1', 'crashed', 'the process ended with exit status 1', NULL,
     NULL, NULL, NULL, NULL, NULL, NULL, 0, 'CPU A', '', ''),
    ('s1', 'c3', 2, NULL, 'bfgs', 'r', 100, 'perturbed-1', 'non-finite', 'f', 0, 1, 1e-7, 9e999, NULL, 0, 0, 1,
     'CPU B', '', '');
