"""The queries that the site's pages make of a view, by subject. None is public API."""

from ..linked import answer_table, answering, dataset, documents, export, oai, sitemap
from ..linked import guide as guides
from ..linked import headings as heading_pages
from ..linked import question_fields as form_fields
from ..linked import questions as worked_questions
from ..linked.reconciliation import column, entities, matching
from ..reading import fields, prepared, recordings, resolver, tree
from ..reading import overview as overviews
from ..reading.browsing import contents
from ..reading.browsing import references as referring
from ..reading.headings import addresses, listing
from ..reading.reader import Question, Topic
from ..search import facets, levels
from ..search import messages as mailboxes
from ..search import results as search_results
from ..search import suggestions as suggesting


class Browsing(Topic):
    """The tree as a finding aid, citations, and what `prepare` has kept."""

    summaries = Question(tree.summaries)
    children_with = Question(contents.children_with)
    containers_of = Question(contents.containers_of)
    count_below = Question(contents.count_below)
    divisions = Question(contents.divisions)
    entries = Question(contents.entries)
    references = Question(referring.References)
    fields_of = Question(fields.fields_of)
    prepared_file = Question(prepared.of_file)
    prepared_package = Question(prepared.of_package)
    own_recordings = Question(recordings.own_recordings)
    own_repository = Question(overviews.own_repository)


class Searching(Topic):
    """What surrounds a search: exact names, facets and suggestions."""

    resolve_whole = Question(resolver.resolve)
    resolve_part = Question(resolver.by_part)
    decades = Question(facets.all_decades)
    heading_labels = Question(facets.heading_labels)
    facet_values = Question(search_results.facet_values)
    finder_levels = Question(levels.finder_levels)
    messages = Question(mailboxes.messages)
    finds = Question(search_results.finds)
    other_searches = Question(search_results.other_searches)
    matching_headings = Question(suggesting.matching_headings)
    suggestions = Question(suggesting.suggestions)


class Headings(Topic):
    """People, bodies, places and subjects."""

    heading = Question(heading_pages.heading)
    occurrences = Question(heading_pages.occurrences)
    own_fields = Question(heading_pages.own_fields)
    pointers = Question(heading_pages.pointers)
    role_counts = Question(heading_pages.role_counts)
    role_label = Question(heading_pages.role_label)
    candidates = Question(addresses.candidates)
    identify = Question(addresses.identify)
    alphabetical = Question(listing.alphabetical)
    companions = Question(listing.companions)
    entries = Question(listing.entries)
    has_any = Question(listing.has_any)
    initials = Question(listing.initials)
    namesakes = Question(listing.namesakes)
    unused = Question(listing.unused)


class LinkedData(Topic):
    """RDF documents, the dump, OAI-PMH, SPARQL and reconciliation."""

    subject_of = Question(documents.subject_of)
    document_page = Question(documents.page)
    service_triples = Question(dataset.service_triples)
    vocabulary_terms = Question(dataset.vocabulary_terms)
    vocabulary_triples = Question(dataset.vocabulary_triples)
    void_triples = Question(dataset.void_triples)
    guide = Question(guides.guide)
    export_graph = Question(export.export_graph)
    open_dump = Question(export.open_dump)
    answer_harvester = Question(oai.respond)
    sitemap_xml = Question(sitemap.sitemap_xml)
    answer_visitor = Question(answering.answer_visitor)
    labelled_rows = Question(answer_table.labelled_rows)
    match_limits_reached = Question(answering.match_limits_reached)
    questions = Question(worked_questions.questions)
    question = Question(worked_questions.question)
    field_meanings = Question(form_fields.meanings)
    field_choices = Question(form_fields.choices)
    question_titled = Question(worked_questions.titled)
    entity = Question(entities.entity)
    values_of = Question(entities.values_of)
    candidates = Question(matching.candidates)
    completions = Question(matching.completions)
    matched_rows = Question(column.matched_rows)
