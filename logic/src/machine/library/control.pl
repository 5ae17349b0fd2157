
% Modules share one namespace, and the declarations of determinism only insist on an answer.
_ : G :- call(G).
$(G) :- ( call(G) -> true ; throw(error(determinism_error(G, det, fail, guard_in_caller), _)) ).
otherwise.
apply(G, Extra) :- Call =.. [call, G|Extra], call(Call).
foreach(Each, G) :-
    term_variables(Each, Own), term_variables(Own-G, All), append(Own, Shared, All),
    findall(Shared-G, call(Each), Goals), '$call_each'(Goals, Shared).
'$call_each'([], _).
'$call_each'([Shared-G|Goals], Shared) :- call(G), '$call_each'(Goals, Shared).

% Lambdas: Free/[X, Y]>>Goal. All variables but the free ones are copied before each call.
'>>'(P, G) :- '$lambda'(P, G, []).
'>>'(P, G, A) :- '$lambda'(P, G, [A]).
'>>'(P, G, A, B) :- '$lambda'(P, G, [A,B]).
'>>'(P, G, A, B, C) :- '$lambda'(P, G, [A,B,C]).
'>>'(P, G, A, B, C, D) :- '$lambda'(P, G, [A,B,C,D]).
'>>'(P, G, A, B, C, D, E) :- '$lambda'(P, G, [A,B,C,D,E]).
'>>'(P, G, A, B, C, D, E, F) :- '$lambda'(P, G, [A,B,C,D,E,F]).
'>>'(P, G, A, B, C, D, E, F, H) :- '$lambda'(P, G, [A,B,C,D,E,F,H]).
'$lambda'(Parameters, G, Args) :-
    copy_term(Parameters-G, Copy-Body),
    ( nonvar(Parameters), Parameters = Free/_ -> Copy = Free/Own ; Own = Copy ),
    '$list'(Own),
    (   same_length(Own, Given), append(Given, Extra, Args)
    ->  Own = Given, apply(Body, Extra)
    ;   throw(error(domain_error(lambda_parameters, Parameters>>G), _))
    ).

% Errors
type_error(Type, X) :- throw(error(type_error(Type, X), _)).
domain_error(Domain, X) :- throw(error(domain_error(Domain, X), _)).
existence_error(Kind, X) :- throw(error(existence_error(Kind, X), _)).
permission_error(Action, Kind, X) :- throw(error(permission_error(Action, Kind, X), _)).
instantiation_error(_) :- throw(error(instantiation_error, _)).
assertion(G) :- ( \+ \+ catch(G, _, fail) -> true ; throw(error(assertion_failed(user:G), _)) ).

must_be(Type, X) :- is_of_type(Type, X), !.
must_be(var, X) :- !, throw(error(uninstantiation_error(X), _)).
must_be(Type, X) :- ( var(X) ; Type == ground ), !, instantiation_error(X).
must_be(list, X) :- !, '$list'(X).
must_be(list(Type), X) :- !, '$list'(X), member(Item, X), \+ is_of_type(Type, Item), !, must_be(Type, Item).
must_be(Type, X) :- type_error(Type, X).

is_of_type(Type, X) :- ( nonvar(Type), '$type_test'(Type, X, Test) -> \+ \+ Test ; '$refuse'(must_be(Type)) ).
'$type_test'(Type, X, Test) :-
    memberchk(Type, [atom, atomic, callable, compound, float, ground, integer, nonvar, number, string, var]),
    Test =.. [Type, X].
'$type_test'(any, _, true).
'$type_test'(list, X, is_list(X)).
'$type_test'(list(Type), X, (is_list(X), \+ (member(Item, X), \+ is_of_type(Type, Item)))).
'$type_test'(nonneg, X, (integer(X), X >= 0)).
'$type_test'(positive_integer, X, (integer(X), X > 0)).
'$type_test'(boolean, X, (X == true ; X == false)).
'$type_test'(oneof(Options), X, (nonvar(X), memberchk(X, Options))).
'$type_test'(between(Low, High), X, (Kind, X >= Low, X =< High)) :-
    ( integer(Low), integer(High) -> Kind = integer(X) ; Kind = number(X) ).

% Terms
subsumes_term(General, Specific) :-
    \+ \+ ( term_variables(Specific, Before), General = Specific, term_variables(Before, After), Before == After ).

numbervars(Term) :- numbervars(Term, 0, _).
numbervars(Term, Start, End) :- '$integer'(Start), term_variables(Term, Vars), '$number_each'(Vars, Start, End).
'$number_each'([], N, N).
'$number_each'(['$VAR'(N)|Vars], N, End) :- Next is N + 1, '$number_each'(Vars, Next, End).

compound_name_arity(T, Name, Arity) :-
    ( var(T) -> true ; must_be(compound, T) ), ( var(T), Arity == 0 -> '$refuse'('a compound with no argument') ; functor(T, Name, Arity) ).
compound_name_arguments(T, Name, Args) :-
    ( var(T) -> length(Args, Arity) ; true ), compound_name_arity(T, Name, Arity), T =.. [Name|Args].

sub_term(X, X).
sub_term(X, T) :- compound(T), arg(_, T, Arg), sub_term(X, Arg).

divmod(A, B, Quotient, Rest) :- Quotient is A div B, Rest is A mod B.

% The program
clause(Head, Body) :-
    (   '$standing'(Head, asserted)
    ->  '$clause'(Head, Body, _)
    ;   '$program_clauses'(Head, Rules), member((Head :- Body), Rules)
    ).

current_predicate(Name/Arity) :-
    (   atom(Name), integer(Arity)
    ->  functor(Head, Name, Arity), '$standing'(Head, Standing), memberchk(Standing, [static, dynamic, asserted])
    ;   '$predicates'(All), member(Name/Arity, All)
    ).
current_predicate(Name, Head) :-
    ( var(Head) -> true ; functor(Head, Name, Arity) ), current_predicate(Name/Arity), functor(Head, Name, Arity).

predicate_property(Head, Property) :-
    ( var(Head) -> current_predicate(_, Head) ; true ),
    '$standing'(Head, Standing), Standing \== undefined, '$property'(Property, Standing, Head).
'$property'(Property, _, _) :-
    \+ memberchk(Property, [defined, visible, built_in, system, static, dynamic, number_of_clauses(_)]),
    '$refuse'(predicate_property(Property)).
'$property'(defined, _, _).
'$property'(visible, _, _).
'$property'(built_in, built_in, _).
'$property'(system, built_in, _).
'$property'(static, Standing, _) :- memberchk(Standing, [static, built_in]).
'$property'(dynamic, Standing, _) :- memberchk(Standing, [dynamic, asserted]).
'$property'(number_of_clauses(N), Standing, Head) :-
    Standing \== built_in, functor(Head, Name, Arity), functor(Any, Name, Arity), findall(x, clause(Any, _), Xs), length(Xs, N).

current_prolog_flag(Flag, Value) :-
    (   atom(Flag), memberchk(Flag-Known, [bounded-false, dialect-swi, occurs_check-true, unknown-error])
    ->  Value = Known
    ;   '$refuse'(current_prolog_flag(Flag))
    ).
current_op(Priority, Type, Name) :- '$operators'(All), member(op(Type, Name, Priority), All).

% Tables with modes. A new answer counts if joining it to the one so far changes that.
'$table_update'(Table, Key, Modes, New, Joined) :-
    ( '$table_aggregate'(Table, Key, Old) -> '$join_each'(Modes, Old, New, Joined), Joined \=@= Old ; Joined = New ).
'$join_each'([], [], [], []).
'$join_each'([Mode|Modes], [Old|Olds], [New|News], [Joined|Rest]) :-
    '$join_one'(Mode, Old, New, Joined), !, '$join_each'(Modes, Olds, News, Rest).
'$join_one'(first, Old, _, Old).
'$join_one'(last, _, New, New).
'$join_one'(min, Old, New, Joined) :- ( New @< Old -> Joined = New ; Joined = Old ).
'$join_one'(max, Old, New, Joined) :- ( New @> Old -> Joined = New ; Joined = Old ).
'$join_one'(sum, Old, New, Joined) :- Joined is Old + New.
'$join_one'(lattice(Name), Old, New, Joined) :- call(Name, Old, New, Joined).
'$join_one'(po(Name), Old, New, Joined) :- ( call(Name, Old, New) -> Joined = Old ; Joined = New ).
