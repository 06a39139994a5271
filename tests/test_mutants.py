"""A quick sample of the mutation test. The whole is `python -m benchmarks mutants`."""

from benchmarks.mutants import subjects, trial


def test_slips_are_caught_and_rewritings_are_not():
    models = ("lorenz", "brusselator", "spruce_budworm", "exothermic_reaction_ab")
    pool = subjects(("khan2010", "narayan2009", "tanganyika"), models)
    tally, _ = trial(pool, mutants=50, rewritings=20)
    assert tally["refuted"] == tally["changed"] == 50
    assert tally["named"] >= 45
    assert tally["rewritings refuted"] == tally["harmless refuted"] == 0
    assert tally["rewritings proved"] >= 19
