"""`--help` starts with these examples, and lists the flags in these sections."""

EXAMPLES = {
    "solve": """\
examples:
  The 5 products that reach the most customers:
    maxcov solve sales.csv -k 5 --set-column product --element-column customer

  10 new sites beside the existing ones, with a map:
    maxcov solve towns.csv -k 10 --radius 30km --weight-columns population \\
        --existing clinics.csv --label-column name --report plan.html

  The best range of each size from a survey (TURF), as a workbook:
    maxcov solve export.csv -k 1-5 --sets-in columns --columns 'Q5_*' \\
        --weight-columns wt --by gender --output study.xlsx

  The best tenth of a corpus to train on:
    maxcov solve corpus/ --ngrams 3 --weight-by frequency --own-costs \\
        --budget 10% --output-rows kept/

  The 1,000 embeddings that best represent all others:
    maxcov solve embeddings.parquet --format vectors -k 1000

  On a schedule, reading only the new files:
    maxcov solve feed/ -k 100 --incremental --work-dir state --require-new \\
        --max-drop 10% --output picks.csv""",
    "evaluate": """\
examples:
  What three products reach together:
    maxcov evaluate sales.csv --ids milk,bread,tea --set-column product --element-column customer

  What an earlier answer covers today:
    maxcov evaluate feed/ --ids picks.csv""",
    "inspect": """\
examples:
  The format, the columns and the first sets:
    maxcov inspect sales.csv""",
}

OUTPUT = "output"
SECTIONS = {
    "how much to pick": "k target budget existing include exclude",
    "the input's columns": "format set_column element_column id_column label_column value_column at_least at_most",
    "weights, costs and groups": (
        "weights weight_columns default_weight costs cost_columns default_cost own_costs groups group_columns "
        "per_group graded depth"
    ),
    "places and vectors": "radius sites site_id_column latitude_column longitude_column x_column y_column",
    "surveys and other matrices": "sets_in columns ignore_columns present missing by",
    "texts": "ngrams tokens ignore_case weight_by like",
    OUTPUT: "output_rows output_rest output_elements top stand_ins",
    "on a schedule": "work_dir incremental require_new max_drop tolerance",
    "graphs and logs of changes": "undirected cover_self op_column order_column upsert any_order ids",
    "how a file is written": (
        "header delimiter quotes comments decimal encoding sheet split_elements split_sets transpose skip_bad_rows"
    ),
    "memory and clusters": "memory runner retries one_job passes",
    "for experts": "seed effort exact time_limit polish algorithm epsilon hash sets shuffle alpha beta",
}
"""Each setting is in exactly one section."""
