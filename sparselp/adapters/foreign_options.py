"""The table of other solvers' options: HiGHS, Gurobi, CPLEX, Xpress, COPT, CBC, GLPK, and CVXPY's solvers.

Names are written in lower case and without punctuation, so that `TimeLimit` and `time_limit` are one entry.
"""

import re

# This table lists the other solvers' names for each of sparselp's options. The last three keys are not
# options of `solve`: the adapters handle them.
SYNONYMS = {
    "time_limit": "tmlim sec seconds timelimitsecs maximumseconds maxtime limitstime",
    "max_iterations": "ipmiterationlimit bariterlimit barrierlimitsiteration maxiter maxiters",
    "tol": """ipmoptimalitytolerance kkttolerance optimalitytolerance barconvtol barrierconvergetol
        bargaptarget bargapstop barhgreltol pdlptol""",
    "vertex": "runcrossover crossover",
    "presolve": "preprocessingpresolve",
    "scale": "scaleflag scaling",
    "relax_integrality": "solverelaxation",
    "threads": "numberofthreads barthreads",
    "log_file": "logpath",
    "primal_tolerance": """primalfeasibilitytolerance feasibilitytol feastol primaltolerance
        simplextolerancesfeasibility tolbnd""",
    "dual_tolerance": """dualfeasibilitytolerance optimalitytol dualtol dualtolerance
        simplextolerancesoptimality toldj""",
    "log_to_console": "outputflag logtoconsole logging outputlog disp",
}
OPTION_OF_SYNONYM = {name: option for option, names in SYNONYMS.items() for name in names.split()}

# GLPK's options take no value. Each of these sets one of sparselp's options.
GLPK_FLAGS = {
    "nomip": ("relax_integrality", True),
    "nopresol": ("presolve", False),
    "noscale": ("scale", False),
    "presol": ("presolve", True),
}

# A user of CPLEX turns the crossover off by giving one of these options the value shown.
NO_CROSSOVER = {"solutiontype": "2", "barriercrossover": "-1"}

# Each of these options chooses a simplex method if it has one of the values shown. That ends at a vertex,
# whatever the crossover is set to. The two entries for `lpmethod` are COPT's and CPLEX's.
SIMPLEX_CHOICES = {
    "method": ("0", "1", "5", "highs-ds", "simplex", "revised simplex"),
    "solver": ("simplex",),
    "lpflags": ("1", "2", "3", "8"),
    "defaultalg": ("2", "3"),
    "lpmethod": ("1",),
}
CPLEX_SIMPLEX_CHOICES = {"lpmethod": ("1", "2", "3")}

# These time limits take zero to mean that there is none. Any other solver's takes a negative number so, but
# for Xpress's `maxtime`, whose sign concerns only integer programs.
ZERO_IS_NO_LIMIT = ("timelimitsecs", "maxtime")

# Options that match these regular expressions are ignored, with a warning. They choose among algorithms that
# sparselp does not have, tune those, or manage files and licences.
_IGNORED_PATTERNS_BY_SOLVER = {
    "HiGHS": """mip.* simplex.* ipm.+ ipx.+ hipo.+ pdlp.+ qp.+ iis.+ log.* write.+ read.+ highs.+ .+tolerance
        solver parallel randomseed ranging presolvemode solutionfile timelesslog blendmultiobjectives
        (small|large)matrixvalue infinite(bound|cost) objective(bound|target) user(bound|objective|cost)scale
        allowunboundedorinfeasible allowedmatrixscalefactor glpsolcostrowlocation icrash.* presolve.{4,}
        (allowed)?costscalefactor allowpdlpcleanup (max)?(dual|primal)(simplex|steepest).+
        factorpivotthreshold keepnrows lessinfeasible.+ lppresolve.+ (run|max)centring(steps)? mpsparser.+
        nounnecessary.+ restartpresolve.+ use(implied.+|original.+|warmstart) solverselect.+ testqp.+""",
    "Gurobi": """aggfill aggregate bar(correctors|homogeneous|order|qcpconvtol) best(bd|obj)stop branchdir
        .*cuts cut(off|passes|aggpasses) concurrent.+ crossoverbasis degenmoves disconnected displayinterval
        dualreductions feasrelaxbigm func.+ gomorypasses guropar.+ heuristics ignorenames improvestart.+
        infunbdinfo intfeastol integralityfocus iterationlimit lazyconstraints lpwarmstart markowitztol
        (soft)?memlimit miqcpmethod minrelnodes multiobj.+ networkalg nlp?(bar|heur).* norel.+ node.+
        nonconvex normadjust numericfocus obbt objscale pdhg.+ perturbvalue pool.+ psdtol pumppasses qcpdual
        quad rins pre(crush|deprow|dual|miqcpform|passes|qlinearize|sos.+|sparsify) record resultfile seed
        sift(ing|method) solfiles solution(limit|number|target) submipnodes symmetry threadlimit tune.+
        updatemode varbranch worklimit zeroobjnodes wls.+ cloud.+
        cs(api|app|auth|batch|client|group|idle|manager|priority|queue|router|tls).* computeserver licenseid
        tokenserver server(password|timeout) distributedmipjobs fixvarsinindicators inheritparams
        jsonsoldetail jobid (obj|objpass|scenario|start)number optimalitytarget partitionplace
        start(node|time|work)limit tsport username worker(password|pool)""",
    "CPLEX": """(lp|qp)method barrier.+ emphasis.+ preprocessing.+ feasopt.+ advance work(mem|dir)
        dettimelimit benders.+ clocktype conflict.+ cpumask network.+ output.+ paramdisplay sifting.+""",
    "Xpress": """bar.+ crossover.+ lp.+ dual.+ primal.+ pre(?!.{0,2}solve.?$).{5,} presort heur.+ tree.+ cut.+
        sb.+ sift.+ global.+ gpu.+ mps.+ cholesky.+ algafter.+ auto(perturb|scaling|cutting)
        (feas|optimality)tol.+ (matrix|pivot|relpivot|lupivot|eta|elim|input)tol bigm(method)? defaultalg
        densecollimit deterministic crash invert(freq|min) keepbasis
        max(node|mipsol|memory.+|scalefactor|stalltime|iis) numericalemphasis objscalefactor pricingalg
        refactor refineops soltimelimit x?slp.+ xktr.+ varselection backtrack.* branch.+ cachesize cputime
        feasibility(pump|jump) symselect""",
    "COPT": """(abs|rel)gap .+heurlevel .+cut(level|rounds) feasrelaxmode inttol linearize.+ nlp.+ qmatrixtol
        req(farkasray|sensitivity) sdpmethod""",
    "CBC": """ratio(gap)? allowablegap maxn(odes)? maxsol(utions)? strong(branching)? preprocess slog
        printingoptions timemode (dual|primal)s(implex)? barrier randomcbcseed""",
    "GLPK": """(no)?(steep|relax) w(lp|mps|freemps|glp) interior primal dual exact xcheck std adv bib memlim
        itlim msglev meth""",
    "CVXPY": "eps(abs|rel)? (abs|rel)tol tol(gapabs|gaprel|feas) reoptimize env savefile mosekparams",
}
IGNORED_FOREIGN_OPTIONS = re.compile("|".join(" ".join(_IGNORED_PATTERNS_BY_SOLVER.values()).split()))
