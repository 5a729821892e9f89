LINE = "mi '[2 1 0; 1 1 1]' -c qpsk --snr 0,60 --seed 1"


def test_each_point_says_which_path_answered(run):
    shown = run(f"{LINE} --explain")
    low, high = shown.stderr.split("60 dB:\n")
    assert "Quadrature: not used, since it needs streams that do not interfere." in low
    assert "Certain limits: not used, since" in low
    assert low.count(": answered.") == high.count(": answered.") == 1
    plain = run(LINE)
    assert shown.stdout == plain.stdout
    assert "answered" not in plain.stderr
