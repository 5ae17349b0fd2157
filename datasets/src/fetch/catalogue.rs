//! The benchmark datasets, each pinned to a commit of the repository that publishes it.

use super::{File, Source};

const GROUNDING_METHODS: &str = "rodrigo-castellano/Grounding-Methods/c7f62d7a92ebda1d1501c5d380f4c022f3855324";
const DEEPPROOFLOG: &str = "DeepProofLog/Batched_Env/89c9c98d1ddfd4193274d46965f9ed8964d3430d";
const CONVE: &str = "TimDettmers/ConvE/f3c0eb286025410fa5b4c04696c918264163d0ca";
const MNIST: &str = "fgnt/mnist/ae608a02b796c9ee908c082585a5f006fe05258e";
const PLCOP: &str = "zsoltzombori/plcop/72b157f574c6025763408d47de45ea82fb8f080a";

const COUNTRIES_TERMS: &str =
    "Apache-2.0 (Castellano Ontiveros et al. 2025); data by Bouchard et al. 2015, tasks by Nickel et al. 2016";

/// Every dataset that can be fetched by name.
pub const CATALOGUE: &[Source] = &[
    Source {
        name: "family",
        about: "kinship of 2,968 people, 12 relations, 48 rules",
        licence: "Apache-2.0 (Castellano Ontiveros et al. 2025)",
        repository: GROUNDING_METHODS,
        folder: "experiments/data/kinship_family/",
        files: &[
            File::plain("train.txt", "f46eaabd973e70ea2e25928a05453aea60e330fc5f5f57766c9f0dca75632303"),
            File::plain("valid.txt", "21a9c3515e77df4fc139f020003c93bf30a25cc8fc1df67d1b6b6994c50cd7ba"),
            File::plain("test.txt", "6add760c6cb03518c79a30096f20285fae5255aec87595e53ef944ffc3555371"),
            File::plain("domain2constants.txt", "421fc8c4d644fdc1e25c119480222dd62f6a947636b792110883dcca0b64127b"),
            File::plain("rules_amie.txt", "ee506416cca5e303f07f49f4767d42b64d62a7f5a367d3ee346bef5e832023b0")
                .saved_as("rules.txt"),
        ],
    },
    Source {
        name: "wn18rr",
        about: "WordNet graph without unseen entities, 32 rules",
        licence: "WordNet 3.0 licence (Princeton University); split by Dettmers et al. 2018; this copy states no licence",
        repository: DEEPPROOFLOG,
        folder: "kge_experiments/data/wn18rr/",
        files: &[
            File::plain("train.txt", "aaa7beff2bed6b5e9654ed507c477b7bf774f17dace8dd7ab587029cabc2d1fb"),
            File::plain("valid.txt", "2e20c31bb10932742173af1e09689a25f352d27d33481f2ddd435fd49db2b386"),
            File::plain("test.txt", "7c11b0398845f7551a4b2b08da1516d8a376a091c2dc348b9020a6b8799284f9"),
            File::plain("domain2constants.txt", "cb2d8cd80c4b5a32ae7a7240cb70bfaff10be3cf354540f2ab475680034ed377"),
            File::plain("rules.txt", "33868a6cff3e20cc2c3d684c55212045d707d0f7172207e51ac272740a2dfa00"),
        ],
    },
    Source {
        name: "wn18rr_tsv",
        about: "WordNet graph, the split of published full-ranking figures",
        licence: "WordNet 3.0 licence (Princeton University); split by Dettmers et al. 2018, MIT",
        repository: CONVE,
        folder: "",
        files: &[File::archive("WN18RR.tar.gz", "1eb9152f804c140d163462c0d49f65e5a0b30ab5fbb375c5e3353c11a6249060")],
    },
    Source {
        name: "fb15k237",
        about: "Freebase subset, 14,541 entities, 237 relations",
        licence: "Microsoft Research Data License Agreement: non-commercial or research use only (Toutanova and Chen 2015)",
        repository: CONVE,
        folder: "",
        files: &[File::archive("FB15k-237.tar.gz", "311df7930f842a02979eaa7a802484a6afe62303c07f915f1e6edbc30cbe05e8")],
    },
    Source {
        name: "countries_s1",
        about: "the region of a country, task S1",
        licence: COUNTRIES_TERMS,
        repository: GROUNDING_METHODS,
        folder: "experiments/data/countries_s1/",
        files: &[
            File::plain("train.txt", "415e4ed1ca190393dac826ce322b29698779de13fb0e3b71e4f3ba3244ae1a27"),
            File::plain("valid.txt", "04eeb755332287a44bce400cead4874978f07ae4888f317a533e18caacf86135"),
            File::plain("test.txt", "33c4763f221baa2b46a13e6a86a9fb3e4452725bba4f803266a8498659f64676"),
            File::plain("domain2constants.txt", "a8e30d5b1d28448c90034632bdc660152726af873e86836762d5763c87907d67"),
            File::plain("rules.txt", "c95b338f16593fdd199e71963f3ae907d7bbecf4b4537772e2da84144f8847d0"),
        ],
    },
    Source {
        name: "countries_s2",
        about: "the region of a country, task S2",
        licence: COUNTRIES_TERMS,
        repository: GROUNDING_METHODS,
        folder: "experiments/data/countries_s2/",
        files: &[
            File::plain("train.txt", "b09be0beffc44e7b5de83a490cde052bc79eaf2c3bc835709fcf456f26c092a1"),
            File::plain("valid.txt", "2780fdab0ceb0fb4ad939934250158c6921bff9fadf598f0facfe4ff2b8fe87e"),
            File::plain("test.txt", "242b39784f87a43400166d3cc00916fa347fd0fe2f1387b6bbc092093dcc052a"),
            File::plain("domain2constants.txt", "a8e30d5b1d28448c90034632bdc660152726af873e86836762d5763c87907d67"),
            File::plain("rules.txt", "fccc47086b5053ada700362bf00e67123aefc0df750220d3ad091f8ff4ca8b64"),
        ],
    },
    Source {
        name: "countries_s3",
        about: "the region of a country, task S3",
        licence: COUNTRIES_TERMS,
        repository: GROUNDING_METHODS,
        folder: "experiments/data/countries_s3/",
        files: &[
            File::plain("train.txt", "36d6589a3a3e0792d371d3abd70a2a07abcebf86c1481e95d0ca588105cac30c"),
            File::plain("valid.txt", "e60ba9f47ce114327d06fba438b98ee5e131afaa33acd40521f583dd47eeb52f"),
            File::plain("test.txt", "4e861e0e16452866d9a8a2fe21969e813b79eb2ff75e3aac157030343e7add53"),
            File::plain("domain2constants.txt", "a8e30d5b1d28448c90034632bdc660152726af873e86836762d5763c87907d67"),
            File::plain("rules.txt", "89cfea9d2ab7a4176d412846b2e579550544b8c27ab046959b37a20ce336eaac"),
        ],
    },
    Source {
        name: "mnist",
        about: "70,000 handwritten digits",
        licence: "none stated by this copy; data by LeCun, Cortes and Burges",
        repository: MNIST,
        folder: "",
        files: &[
            File::plain(
                "train-images-idx3-ubyte.gz",
                "440fcabf73cc546fa21475e81ea370265605f56be210a4024d2ca8f203523609",
            ),
            File::plain(
                "train-labels-idx1-ubyte.gz",
                "3552534a0a558bbed6aed32b30c495cca23d567ec52cac8be1a0730e8010255c",
            ),
            File::plain(
                "t10k-images-idx3-ubyte.gz",
                "8d422c7b0a1c1c79245a5bcf07fe86e33eeafee792b84584aec276f5a2dbc4e6",
            ),
            File::plain(
                "t10k-labels-idx1-ubyte.gz",
                "f7ae60f92e00ec6debd23a6088c31dbd2371eca3ffa0defaefb259924204aec6",
            ),
        ],
    },
    Source {
        name: "m2k",
        about: "2,003 theorems of the Mizar library, as TPTP problems",
        licence: "GPL 3.0 or later, or CC BY-SA 3.0 or later (Association of Mizar Users); set by Kaliszyk et al. 2018",
        repository: PLCOP,
        folder: "theorems/m2np/",
        files: &[File::many(
            include_str!("m2k.txt"),
            "74a756f9a8c41ec4ddccebdcdf524c7a3d0399504b873c21215f786b7a13d0b7",
        )],
    },
];
