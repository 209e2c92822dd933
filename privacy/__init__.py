"""Who can learn what: audits, attacks and twins. Each folder imports only from those before it.

results, tracing, inference, components, verdicts, epsilon, attacks, twins, measuring

The words that all of them use:

observer
    Curious agents, who follow the protocol but pool what they see, and taps on links. Agents that
    are not curious are *honest*. An observer's *view* is all that it has seen of one run.
secret
    An unknown of the analysis: a value, a random draw, or a secret setting. A *secret weight* is
    a ``uniform`` draw that multiplies something. A trace's own ``weights`` are merely its slopes.
tape, trace
    As in automatic differentiation, the tape records how each number was made from the secrets. A
    trace is that record for a whole run, with the numbers that were sent.
row
    One agent's value as an array. A single number is a row of one, and a vector is a longer one.
sum, combination
    What an observer may learn of several values: a group's plain sum, or any weighted sum.
blind
    Said of an eavesdropper who lacks the settings that all agents share in secret, such as ε₁.
exposed, spread
    An agent is exposed if the view fixes its value. Its spread is the observer's uncertainty about
    the value after the run, divided by that before: 0 if exposed, and 1 if nothing is learnt.
structure, draw, exposure
    Who hears whom is a run's structure. Where chance decides it, an audit looks at several draws
    of it, and an agent's exposure is the share of those in which it is exposed.
scrambling, gain
    The first rounds, in which some protocols move random amounts along links, and the factor on
    those amounts. ``timeline.scrambling`` is their number, so it is also the first *open* round.
component, group
    Honest agents joined by links whose scrambling is unseen. A group is a component of two or more.
grid
    The values with few decimals, such as votes. Their messages' low bits can give them away.
"""
