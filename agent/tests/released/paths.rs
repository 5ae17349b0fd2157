//! Every public path of commit 44b3c82, the first release.
#![allow(unused_imports)]

mod agent {
    use prooflog_agent::{
        DefaultData, DeviceChoice, Error, EvalRequest, Existing, Explanation, FigureTable, Figures, Findings,
        LIBTORCH_VERSION, Manifest, Metrics, Picture, Progress, ProveRequest, RUN_FORMAT, Recipe, Result, Run, Session,
        Trained, Training, devices, open, train, use_threads,
    };
}

mod agent_embedding {
    use prooflog_agent::embedding::ChainSettings;
}

mod agent_kg {
    use prooflog_agent::kg::{
        Answer, Basis, CombineMethod, CombineSettings, Evaluation, EvaluationSettings, Knowledge, PolicySettings,
        Prediction, PriorModel, PriorSettings, Proved, Prover, RECIPES, RankFigures, Ranker, Request, Scorer, Settings,
        average_precision, edge_of, open, train,
    };
}

mod datasets {
    use prooflog_datasets::{
        Arg, Atom, Checksum, Dataset, Delimiter, Domain, EntityId, Error, Format, LabelledQuery, Location, Names,
        ReadOptions, Reader, RelationFile, RelationId, Result, Row, Rule, RuleFormat, Split, Symbols, Table, Task,
        Text, Triple, Vocabulary, Warning, WarningKind, WordVectors, did_you_mean, parse_number, write_facts,
        write_rules,
    };
}

mod datasets_arrays {
    use prooflog_datasets::arrays::Array;
}

mod datasets_fetch {
    use prooflog_datasets::fetch::{CATALOGUE, Fetcher, File, Progress, Source};
}

mod datasets_generate {
    use prooflog_datasets::generate::{Kinship, RandomGraph, Reachability};
}

mod env {
    use prooflog_env::{
        ActionSets, Alternative, Attempt, BatchEnv, ClauseWeights, Env, Episode, Error, Estimator, Example, Explorer,
        Failure, Found, GoalGraph, NeuralCall, Outcome, Path, Policy, Proved, Prover, RandomPlay, Result, Searcher,
        SetKind, Settings, Success, Transition, Uniform, log_add_exp,
    };
}

mod env_ranking {
    use prooflog_env::ranking::{Negatives, Protocol, Side, Summary, Triple, rank_among};
}

mod induction_abduction {
    use prooflog_induction::abduction::{
        Agreement, Discovery, Error, Link, Nearest, Ridge, Search, Settings, discover, linear_base, smallest_base,
        transitive_closure,
    };
}

mod induction_mining {
    use prooflog_induction::mining::{
        Argument, Atom, Edge, Error, Firing, Graph, Grounding, MAX_CHAIN_LENGTH, MAX_VARIABLES, Measures, MinedRule,
        OpenQuery, Rule, RuleSet, Settings, Step, Walker, measure, mine,
    };
}

mod induction_templates {
    use prooflog_induction::templates::{
        Accuracy, Chain, Error, Example, Facts, Found, Goal, Learn, Learned, Lexicon, Match, Result, RuleSet, Search,
        Step,
    };
}

mod libtorch {
    use prooflog_libtorch::VERSION;
}

mod logic {
    use prooflog_logic::{
        Answers, Atom, Bounds, Budget, CheckError, Clause, ClauseId, Derivation, DerivationStep, Functor, Goal,
        GoalBuf, GoalId, GoalTable, Limit, LoadError, NeuralPredicate, NodeKind, PROOF_FORMAT, Program, ProgramBuilder,
        Proof, ProofNode, ProofSet, Query, Reader, Resolver, Sentence, SolveError, SolveErrorKind, Successors, Symbol,
        SyntaxError, Term, TermDisplay, Terms, View, Way, Withheld, nearest,
    };
}

mod tensor_datalog {
    use prooflog_tensor::datalog::{Answers, Einsum, Error, ErrorKind, Matrix, Model, Round, Row, Settings};
}

mod tensor_mln {
    use prooflog_tensor::mln::{
        Approximation, Budget, Error, Estimate, Exact, Export, Extract, Fit, Fitted, Formula, Gibbs, KnowledgeBase,
        Learn, LeastSquares, Loopy, Map, MeanField, Polynomial, Result, Rows, Rule, Score, Search, Shape, Step,
        Summary, Verdict,
    };
}
