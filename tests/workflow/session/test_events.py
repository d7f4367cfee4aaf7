from deblur_app.workflow.session.events import Event


def test_a_listener_that_fails_does_not_keep_the_others_from_hearing(loop):
    event, heard = Event[int](), []
    event.connect(lambda number: 1 / number)
    event.connect(heard.append)
    event.emit(0)
    assert (heard, type(loop.errors.pop())) == ([0], ZeroDivisionError)
